// The browser's half of _live.Picture. It follows picture.js, and adds to the ipywidgets around it
// what they cannot do: typed values, playing, full screen, and a word when the kernel is gone.

const PATIENCE_MS = 700;
const AT_REST_MS = 400;

async function render({ model, el }) {
  const { alt, wake, still, inputs: ids } = model.get("figure");
  const names = Object.keys(ids);
  const inputs = await Promise.all(names.map((name) => model.widget_manager.get_model(ids[name])));
  const textsOf = (k) => inputs[k].get("_options_labels");
  const view = () => model.get("view");
  const answered = () => inputs.every((input, k) => textsOf(k)[input.get("index")] === view().setting[names[k]]);

  const area = make("div", { className: "explore-picture" });
  const readout = make("div", { className: "explore-readout", role: "status" });
  const message = make("div", { className: "explore-message", role: "alert" });
  const problem = make("div", { className: "explore-problem", role: "alert" });
  el.classList.add("explore-view");
  el.append(area, message, readout, problem, make("style", {}, `.${still} { display: none; }`));

  const player = new Player();
  function request(positions) {
    model.set("request", { positions, time: performance.now() });
    model.save_changes();
  }
  function onDrag(values) {
    player.stop();
    if (!alive()) return mark();
    const stop = ({ control, value, log }) => [control, nearestStop(textsOf(names.indexOf(control)), value, log)];
    request(Object.fromEntries(values.map(stop)));
  }
  const { size, columns, cells } = view().frame;
  const picture = new Picture(area, { alt, grid: [cells.length / columns, columns], sizes: [size], onDrag });

  // A picture that does not answer the controls is dimmed, under the reason.
  let [overdue, waiting, resting, onAnswer] = [false, null, null, null];
  const kernel = model.widget_manager.kernel;
  const alive = () => inputs[0].comm_live && !kernel?.isDisposed && kernel?.status !== "dead";
  function mark() {
    if (answered()) {
      clearTimeout(waiting);
      [overdue, waiting] = [false, null];
    } else {
      waiting ??= setTimeout(() => ((overdue = true), mark()), PATIENCE_MS);
    }
    const reason = !alive()
      ? `The kernel that drew this picture has stopped. ${wake}`
      : overdue
        ? `Waiting for the kernel. If it is idle, it no longer knows this figure. ${wake}`
        : "";
    const text = reason || (view().error ?? "");
    if (problem.textContent === text) return;
    problem.textContent = text;
    problem.classList.toggle("explore-traceback", !reason);
    el.classList.toggle("explore-stale", Boolean(text));
  }

  function show() {
    const { frame, setting, error } = view();
    picture.show(frame, setting);
    readout.textContent = error ? "" : frame.readout;
    message.textContent = view().message ?? "";
    clearTimeout(waiting);
    [overdue, waiting] = [false, null];
    mark();
    onAnswer?.();
  }
  show();
  model.on("change:view", () => {
    show();
    clearTimeout(resting);
    resting = setTimeout(() => model.send({ resting: true }), AT_REST_MS);
  });
  inputs.forEach((input) => input.on("change:index comm_live_update", mark));
  kernel?.disposed?.connect(mark);

  function connect(box) {
    const sliderOf = (node) => names.findIndex((_, k) => node.closest(`.explore-slider-${k}`));
    const numberOf = ({ target }) => target.closest(".widget-readout");
    box.addEventListener("focusin", (event) => {
      if (numberOf(event)) setTimeout(() => getSelection().selectAllChildren(event.target));
    });
    box.addEventListener("keydown", (event) => {
      if (!event.target.closest(".explore-play")) player.stop();
      if (!numberOf(event) || event.key !== "Enter") return;
      event.preventDefault();
      event.stopPropagation();
      event.target.blur();
    });
    // The number goes back to the slider's own until the kernel has accepted the new one.
    box.addEventListener("focusout", (event) => {
      if (!numberOf(event)) return;
      const k = sliderOf(event.target);
      const [typed, current] = [event.target.textContent, textsOf(k)[inputs[k].get("index")]];
      event.target.textContent = current;
      getSelection().removeAllRanges();
      if (typed !== current) alive() ? model.send({ control: names[k], typed }) : mark();
    });
    box.addEventListener("pointerdown", ({ target }) => {
      if (!target.closest(".explore-play, .explore-full-screen")) player.stop();
    });
    box.addEventListener("click", ({ target }) => {
      const [button, k] = [target.closest(".explore-play"), sliderOf(target)];
      if (target.closest(".explore-full-screen")) {
        document.fullscreenElement ? document.exitFullscreen() : box.requestFullscreen();
      } else if (button && alive()) {
        const moveTo = (position) => new Promise((done) => ((onAnswer = done), request({ [names[k]]: position })));
        player.toggle(button, inputs[k].get("description"), inputs[k].get("index"), textsOf(k).length - 1, moveTo);
      }
    });
    box.addEventListener("fullscreenchange", () => {
      box.querySelector(".explore-full-screen").textContent = document.fullscreenElement ? "Close" : "Full screen";
    });
    box.querySelectorAll(".explore-play").forEach((button) => (button.ariaLabel = button.title));
  }
  // The box around the picture can be found only once both are in the page.
  const attached = new ResizeObserver(() => {
    const box = el.closest(".explore-live");
    if (!box) return;
    attached.disconnect();
    connect(box);
  });
  attached.observe(el);

  return () => {
    player.stop();
    picture.dispose();
    attached.disconnect();
    inputs.forEach((input) => input.off(null, mark));
    kernel?.disposed?.disconnect(mark);
  };
}

export default { render };
