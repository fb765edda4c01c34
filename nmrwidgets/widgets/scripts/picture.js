// Two things that JupyterLab gets wrong when the page is reloaded, put right from within it.
const WATCH = 30; // seconds after a reload, for which the workbench may still fail to show

function runPicture(model) {
  const withPicture = (act) => {
    const { id } = model.get("facts");
    for (const cell of (id && model.widget_manager?.context?.model?.cells) || []) {
      for (let place = 0; place < (cell.outputs?.length ?? 0); place++) {
        const html = [cell.outputs.get(place).data["text/html"] ?? ""].flat().join("");
        if (html.includes(id)) act(cell.outputs, place, html);
      }
    }
  };

  // It forgets the notebook's display ids, and then drops the picture's updates.
  const renew = () =>
    withPicture((outputs, place, html) => {
      const { data } = model.get("facts");
      if (html !== data["text/html"]) outputs.set(place, { output_type: "display_data", data, metadata: {} });
    });
  model.on("change:facts", renew);
  renew();

  // It waits two seconds for a widget, and gives up for good if that arrives just as they end.
  const showAgain = () => {
    const picture = document.querySelector(`.${model.get("facts").id}`);
    const above = picture?.closest(".jp-OutputArea-child")?.previousElementSibling;
    if (above?.querySelector(".jp-OutputArea-output.jupyter-widgets")?.childElementCount !== 0) return;
    withPicture((outputs, place) => place && outputs.set(place - 1, outputs.get(place - 1).toJSON()));
  };
  const watching = setInterval(showAgain, 1000);
  setTimeout(() => clearInterval(watching), 1000 * WATCH);
  return () => clearInterval(watching);
}
