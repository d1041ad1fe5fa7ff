// Draws a probed point's value through the run. points: [position, value] of each frame.

function drawGraph(canvas, field, points, now, abscissa) {
  const { pen, box: { left, right, top, bottom } } = freshCanvas(
    canvas, { left: 62, right: 84, top: 10, bottom: 38 });
  const values = points.map(([, value]) => value), end = Math.max(...points.map(([x]) => x)) || 1;
  let low = Math.min(...values), high = Math.max(...values);
  const room = 0.06 * (high - low) || 0.05 * Math.abs(high) || 1;
  [low, high] = [low - room, high + room];
  const at = ([position, value]) => [
    left + ((right - left) * position) / end, bottom - ((bottom - top) * (value - low)) / (high - low)];
  for (const tick of fieldTicks(field, low, high, 5)) {
    strokePath(pen, [at([0, tick]), at([end, tick])], "#e8ebee", 1);
    write(pen, tickText(field, tick), left - 7, at([0, tick])[1], "right");
  }
  for (const tick of roundTicks(0, end, Math.min(10, abscissa === "increment" ? end : 10))) {
    write(pen, tick, at([tick, low])[0], bottom + 13);
  }
  write(pen, abscissa, (left + right) / 2, bottom + 30);
  write(pen, field.unit, right + 12, top + 6, "left", INK);
  strokePath(pen, [[left, top], [left, bottom], [right, bottom]], MUTED, 1);
  if (now !== null) strokePath(pen, [at([now, low]), at([now, high])], MUTED, 1, [3, 3]);
  strokePath(pen, points.map(at), BLUE, 1.8);
  for (const point of points) {
    Object.assign(pen, { fillStyle: BLUE }).beginPath();
    pen.arc(...at(point), 2.2, 0, 2 * Math.PI);
    pen.fill();
  }
}
