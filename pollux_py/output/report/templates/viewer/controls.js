// Ties the page's controls and the pointer to the viewer.

function connectPlayer(viewer) {
  const play = byId("play"), slider = byId("frame"), count = viewer.frames.length;
  let timer = null;
  function pause() {
    timer = clearTimeout(timer);
    play.textContent = "Play";
  }
  function playFrom(index) {
    slider.value = index;
    viewer.draw();
    if (index === count - 1) return pause();
    timer = setTimeout(playFrom, Math.max(60, 1200 / count), index + 1);
    play.textContent = "Pause";
  }
  play.onclick = () => (timer ? pause() : playFrom((Number(slider.value) + 1) % count));
  play.disabled = slider.disabled = count < 2;
  slider.oninput = () => { pause(); viewer.draw(); };
}

function connectPointer(viewer) {
  const canvas = byId("view"), readout = byId("readout"), hint = readout.textContent;
  const position = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const read = (event) => {
    const place = event && viewer.placeUnder(...position(event));
    readout.textContent = place ? viewer.reading(place) : hint;
  };
  let grip = null, waiting = false;
  function drawSoon(event) { // events may come faster than pictures
    if (!waiting) requestAnimationFrame(() => { waiting = false; viewer.draw(); });
    waiting = true;
    read(event);
  }
  canvas.onpointerdown = (event) => {
    grip = { at: position(event), view: viewer.section.view, moved: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!grip) return read(event);
    const [dx, dy] = position(event).map((x, axis) => x - grip.at[axis]), { r, z, scale } = grip.view;
    grip.moved ||= Math.hypot(dx, dy) > 4;
    if (grip.moved) viewer.section.view = { r: r - dx / scale, z: z + dy / scale, scale };
    drawSoon(event);
  };
  canvas.onpointerup = (event) => {
    if (grip && !grip.moved) {
      const place = viewer.placeUnder(...position(event));
      viewer.probe = place && materialPoint(place);
      viewer.draw();
      read(event);
    }
    grip = null;
  };
  canvas.onpointercancel = () => { grip = null; };
  canvas.onpointerleave = () => read(null);
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaMode ? 30 * event.deltaY : event.deltaY;
    viewer.zoom(Math.exp(-pixels / 400), ...position(event));
    drawSoon(event);
  }, { passive: false });
}

function connectChoices(viewer) {
  const thenDraw = (change) => () => { change(); viewer.draw(); };
  for (const id of ["body", "scale", "mesh", "directions", "deformed"]) byId(id).onchange = () => viewer.draw();
  byId("field").onchange = thenDraw(() => {
    byId("deformed").checked = viewer.field.name === "displacement" && !byId("deformed").disabled;
  });
  byId("zoom-in").onclick = thenDraw(() => viewer.zoom(2));
  byId("zoom-out").onclick = thenDraw(() => viewer.zoom(0.5));
  byId("show-all").onclick = thenDraw(() => viewer.showAll());
  byId("hot-spot").onclick = thenDraw(() => viewer.showHotSpot());
  byId("hot-spot").hidden = viewer.frames[viewer.data.opening].marks.length === 0;
  byId("deformed").disabled = !viewer.data.largest_displacement;
  window.onresize = thenDraw(() => { viewer.section.clear(); viewer.showAll(); });
}

(async () => {
  const data = JSON.parse(byId("viewer-data").textContent);
  const viewer = new Viewer(data, await unpackFrames(data));
  [connectPlayer, connectPointer, connectChoices].forEach((connect) => connect(viewer));
  viewer.draw();
  byId("viewer").removeAttribute("aria-busy");
})();
