// Sends the files chosen in `input` to the kernel through the hidden text widget beside it.
// Each message waits for its answer, which is an empty box to go on, or "stop".
async (input) => {
  const PIECE = 2 ** 21;
  const box = input.closest(".nmrw-upload").querySelector(".nmrw-channel input");
  const files = [...input.files];
  const turn = (box.turn = Math.random()); // a later choice of files ends this one
  input.value = "";

  const send = async (message) => {
    if (box.turn !== turn) return false;
    box.value = JSON.stringify({ turn, ...message });
    box.dispatchEvent(new Event("input", { bubbles: true }));
    while (box.value.length > 4 && box.isConnected && box.turn === turn) {
      await new Promise((resume) => setTimeout(resume, 10));
    }
    return box.value === "";
  };
  const encoded = (blob) =>
    new Promise((resolve, reject) => {
      const reader = new FileReader();
      reader.onload = () => resolve(blob.size ? reader.result.split(",").pop() : "");
      reader.onerror = () => reject(reader.error);
      reader.readAsDataURL(blob);
    });

  const size = files.reduce((sum, file) => sum + file.size, 0);
  if (!(await send({ start: { files: files.length, size } }))) return;
  let pieces = [];
  let held = 0;
  for (const file of files) {
    const name = file.webkitRelativePath || file.name;
    for (let offset = 0; offset === 0 || offset < file.size; offset += PIECE) {
      const data = await encoded(file.slice(offset, offset + PIECE)).catch(() => null);
      if (data === null) return send({ unreadable: name });
      pieces.push({ name, offset, data });
      held += data.length + name.length;
      if (held >= PIECE) {
        if (!(await send({ pieces }))) return;
        [pieces, held] = [[], 0];
      }
    }
  }
  await send({ pieces, last: true });
}
