//! The user's own claims, from `--claim` or `claim = [...]`.

use channel_claims::{Claim, ClaimError, MAX_CLAIMS};

use crate::value::Setting;
use crate::{Algorithms, Key, Scenario, ScenarioError, Settings};

impl Setting {
    /// Each entry as a claim.
    pub(crate) fn claims(&self) -> Result<Vec<Claim>, ScenarioError> {
        if let Some(extra) = self.entries().nth(MAX_CLAIMS) {
            return Err(extra.error(format!("a run may have at most {MAX_CLAIMS} claims")));
        }
        let mut claims = Vec::new();
        for entry in self.entries() {
            let claim = entry.text.parse().map_err(|why| entry.claim_error(why))?;
            if claims.contains(&claim) {
                return Err(entry.error("this is claimed twice"));
            }
            claims.push(claim);
        }
        Ok(claims)
    }

    /// The place ends with the claim, which is left out as the error shows it.
    fn claim_error(&self, error: ClaimError) -> ScenarioError {
        let place = self.place.rsplit_once(": claim = ").filter(|_| !self.is_flag());
        ScenarioError::new(format!("{}: {error}", place.map_or("--claim", |(line, _)| line)))
    }
}

impl Settings {
    /// Works out what the user's claims say of `scenario`, which these settings outline.
    pub(crate) fn add_claims(&self, scenario: &mut Scenario) -> Result<(), ScenarioError> {
        let (size, load) = (scenario.size(), scenario.load);
        let mut settings = self.clone();
        let settings =
            settings.set(Key::Algorithm, &scenario.algorithm).with_linked(Algorithms::Any);
        let entries = settings.get(Key::Claim).into_iter().flat_map(Setting::entries);
        for (claim, entry) in scenario.your_claims.iter().zip(entries) {
            scenario.claims.add(claim, size, load).map_err(|why| entry.claim_error(why))?;
        }
        Ok(())
    }
}
