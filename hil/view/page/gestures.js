// Drag to pan; wheel, pinch or double click to zoom; a press that does not move is a click.

const CLICK_PX = 4;

export function listen(view, { moved, clicked, hovered }) {
  const { canvas } = view;
  const pointers = new Map();
  let travelPx = 0;

  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    if (pointers.size === 1) travelPx = 0;
  };

  canvas.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
    hovered(x, y);
    if (!pointers.has(pointerId)) return;
    const [fromX, fromY] = pointers.get(pointerId);
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    pointers.set(pointerId, [x, y]);
    travelPx += Math.hypot(x - fromX, y - fromY);
    if (travelPx <= CLICK_PX) return;
    if (other) {
      const apart = (atX, atY) => Math.hypot(atX - other[0], atY - other[1]) || 1;
      view.zoom(apart(x, y) / apart(fromX, fromY), ...other);
    } else {
      view.pan(x - fromX, y - fromY);
    }
    moved();
  };

  canvas.onpointerup = (event) => {
    if (pointers.delete(event.pointerId) && travelPx <= CLICK_PX) clicked(event.offsetX, event.offsetY);
  };
  canvas.onpointercancel = (event) => pointers.delete(event.pointerId);

  canvas.ondblclick = (event) => {
    view.zoom(3, event.offsetX, event.offsetY);
    moved();
  };

  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
      view.zoom(2 ** (-pixels / 300), event.offsetX, event.offsetY);
      moved();
    },
    { passive: false },
  );
}
