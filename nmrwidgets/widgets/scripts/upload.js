// Sends the chosen files to the kernel in pieces. Each message waits for its answer: whether to go on.

const PIECE = 2 ** 21; // bytes

function runUpload({ root, kernel, listen }) {
  let latest; // a later choice of files ends the one before

  const upload = async (files) => {
    latest = files;
    const send = async (fields, buffers) => latest === files && kernel.send(fields, buffers);
    const size = files.reduce((sum, file) => sum + file.size, 0);
    if (!(await send({ start: { files: files.length, size } }))) return;
    let [pieces, buffers, held] = [[], [], 0];
    for (const file of files) {
      const name = file.webkitRelativePath || file.name;
      for (let offset = 0; offset === 0 || offset < file.size; offset += PIECE) {
        const data = await file.slice(offset, offset + PIECE).arrayBuffer().catch(() => null);
        if (data === null) return send({ unreadable: name });
        pieces.push({ name, offset, size: data.byteLength });
        buffers.push(data);
        held += data.byteLength + name.length;
        if (held >= PIECE) {
          if (!(await send({ pieces }, [await new Blob(buffers).arrayBuffer()]))) return;
          [pieces, buffers, held] = [[], [], 0];
        }
      }
    }
    const rest = await new Blob(buffers).arrayBuffer();
    await send({ pieces, last: true }, rest.byteLength ? [rest] : []);
  };

  listen(root, "click", ({ target }) => target.closest("button")?.nextSibling.click());
  listen(root, "change", ({ target }) => {
    upload([...target.files]);
    target.value = "";
  });
  root.dataset.ready = "";
}
