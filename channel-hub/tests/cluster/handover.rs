//! The parts of compose.yaml's hand-over that need no container. `.ci/compose` has the rest.

use crate::harness::Folder;

#[test]
fn the_health_check_passes_only_while_the_hub_listens() {
    let mut folder = Folder::new();
    // This also shows that the hub still has one thread when it gives up its privilege.
    folder.set("CHANNEL_INTERNAL_HANDED_OVER", "1");
    let (hub, address) = folder.hub("--stations 3 --rounds 100");
    let check = format!("--internal-is-listening {}", address.rsplit_once(':').unwrap().1);
    folder.start("channel-hub", &check).finish().expect(0, &[]);

    let _stations = [(); 3].map(|()| folder.station(&address, ""));
    hub.finish().expect(0, &[]);
    folder.start("channel-hub", "--internal-is-listening 0").finish().expect(1, &[]);
}
