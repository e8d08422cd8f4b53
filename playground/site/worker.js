// Calls the simulator, away from the page so that a long run can be stopped.
// scripts/book.sh puts PACKED_MODULE and wasm_bindgen before this.
const ready = (async () => {
  const packed = Uint8Array.from(atob(PACKED_MODULE), (letter) => letter.charCodeAt(0));
  const unpacked = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  await wasm_bindgen({ module_or_path: await new Response(unpacked).arrayBuffer() });
})();

onmessage = async ({ data: [name, argument] }) => {
  try {
    await ready;
    postMessage(JSON.parse(wasm_bindgen[name](argument)));
  } catch (error) {
    postMessage({ crash: `${error}` });
  }
};
