// Plays poses on the mesh that is the first trace of a figure. scene.py builds the argument.
function play({ figure, seconds, poses, scale, vertices, frames }) {
  const plot = document.getElementById(figure);
  const bytes = Uint8Array.from(atob(poses), (letter) => letter.charCodeAt(0));
  const packed = new Int16Array(bytes.buffer);
  const stride = packed.length / seconds.length;
  const duration = seconds[seconds.length - 1];

  const bar = document.createElement("div");
  bar.className = "player";
  bar.innerHTML = `<button>Play</button>
    <input type="range" aria-label="Time" min="0" max="${seconds.length - 1}" value="0"><output></output>
    <select aria-label="Speed"></select>`;
  plot.after(bar);
  const [button, slider, clock, speed] = bar.children;
  for (const factor of [0.25, 1, 4, 16, 64, 256].filter((factor) => factor <= 4 || duration / factor > 5)) {
    speed.add(new Option(`${factor}×`, factor));
    // Start at the lowest speed at which the poses, however thinned, follow each other quickly.
    if (factor <= Math.max(1, (16 * duration) / seconds.length)) speed.value = factor;
  }

  function meshAt(row) {
    const pose = Array.from(packed.subarray(row * stride, (row + 1) * stride), (value, at) => value * scale[at % 7]);
    const [x, y, z] = [0, 1, 2].map(() => new Float32Array(frames.length));
    frames.forEach((frame, at) => {
      const [px, py, pz, a, b, c, w] = pose.slice(7 * frame, 7 * frame + 7);
      const [vx, vy, vz] = vertices.slice(3 * at, 3 * at + 3);
      const [tx, ty, tz] = [2 * (b * vz - c * vy), 2 * (c * vx - a * vz), 2 * (a * vy - b * vx)];
      x[at] = px + vx + w * tx + b * tz - c * ty;
      y[at] = py + vy + w * ty + c * tx - a * tz;
      z[at] = pz + vz + w * tz + a * ty - b * tx;
    });
    return { x: [x], y: [y], z: [z] };
  }

  function clockText(time) {
    return duration > 1200 ? `${(time / 60).toFixed(2)} min` : `${time.toFixed(2)} s`;
  }

  let playing = false, dragging = false, now = 0, drawn = 0, lastTick = 0;

  function setPlaying(on) {
    playing = on;
    button.textContent = on ? "Pause" : "Play";
  }

  function tick(milliseconds) {
    let row = slider.valueAsNumber;
    if (playing && !dragging) {
      // The limit keeps a tab that was hidden from jumping ahead.
      now += Math.min((milliseconds - lastTick) / 1000, 1) * speed.value;
      while (row + 1 < seconds.length && seconds[row + 1] <= now) row += 1;
      slider.value = row;
      if (now >= duration) setPlaying(false);
    }
    lastTick = milliseconds;
    if (row !== drawn) {
      drawn = row;
      clock.value = clockText(seconds[row]);
      Plotly.restyle(plot, meshAt(row), [0]);
    }
    requestAnimationFrame(tick);
  }

  button.onclick = () => {
    if (slider.valueAsNumber === seconds.length - 1) slider.value = now = 0;
    setPlaying(!playing);
  };
  slider.oninput = () => (now = seconds[slider.valueAsNumber]);
  // Redrawing in the middle of a drag would throw the camera back.
  plot.addEventListener("pointerdown", () => (dragging = true), true);
  for (const end of ["pointerup", "pointercancel"]) window.addEventListener(end, () => (dragging = false), true);
  clock.value = clockText(0);
  requestAnimationFrame(tick);
}
