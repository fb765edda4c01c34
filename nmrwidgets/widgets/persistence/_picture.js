// JupyterLab forgets the display ids of a notebook when the page is reloaded, and then drops their
// updates. So the picture is also put into the open notebook from here.
export default {
  initialize({ model }) {
    const renew = () => {
      const { id, data } = model.get("picture");
      for (const cell of (id && model.widget_manager?.context?.model?.cells) || []) {
        for (let place = 0; place < (cell.outputs?.length ?? 0); place++) {
          const html = [cell.outputs.get(place).data["text/html"] ?? ""].flat().join("");
          if (html.includes(id) && html !== data["text/html"]) {
            cell.outputs.set(place, { output_type: "display_data", data, metadata: {} });
          }
        }
      }
    };
    model.on("change:picture", renew);
    renew();
  },
};
