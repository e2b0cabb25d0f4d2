// Controls for the precomputed figures that companion.interactive writes into a page.
"use strict";

(() => {
  function makeControl({ label, menu, texts }) {
    const input = menu
      ? make("select", {}, ...texts.map((text, k) => new Option(text, k)))
      : make("input", { type: "range", min: 0, max: texts.length - 1 });
    // A browser would restore the control on Back, and leave the picture behind.
    input.setAttribute("autocomplete", "off");
    const shown = make("span", { className: "explore-value", ariaHidden: "true", hidden: menu });
    shown.style.minWidth = `${Math.max(...texts.map((text) => text.length)) + 0.5}ch`;
    const describe = (text) => {
      shown.textContent = text;
      if (!menu) input.setAttribute("aria-valuetext", text);
    };
    const field = make("label", {}, make("span", {}, label), input, shown);
    return { input, describe, row: make("div", { className: "explore-control" }, field) };
  }

  // A link names values, not positions, so it survives a change of the precomputed grid.
  function linkButton(figure, setting) {
    const button = make("button", { type: "button" }, "Copy link");
    button.onclick = async () => {
      const address = Object.assign(new URL(location), { search: "", hash: figure.id });
      for (const [name, text] of Object.entries(setting())) address.searchParams.set(`${figure.id}.${name}`, text);
      history.replaceState(history.state, "", address);
      const copied = await navigator.clipboard?.writeText(address.href).then(() => true, () => false);
      button.textContent = copied ? "Copied" : "In the address bar";
      setTimeout(() => (button.textContent = "Copy link"), 2000);
    };
    return button;
  }

  function linkedSetting(figure) {
    const own = [...new URLSearchParams(location.search)].filter(([key]) => key.startsWith(`${figure.id}.`));
    return Object.fromEntries(own.map(([key, text]) => [key.slice(figure.id.length + 1), text]));
  }

  // The settings that the reader has chosen stay with the page's entry in the history, for Back.
  const chosen = { ...history.state?.figures };
  let keeping = null;
  function keep() {
    clearTimeout(keeping);
    if (Object.keys(chosen).length) history.replaceState({ ...history.state, figures: chosen }, "");
  }
  addEventListener("click", ({ target }) => target.closest?.("a") && keep(), true);
  addEventListener("hashchange", keep);

  function fullScreenButton(figure) {
    const button = make("button", { type: "button", hidden: !document.fullscreenEnabled });
    const name = () => {
      button.textContent = document.fullscreenElement === figure ? "Close" : "Full screen";
    };
    button.onclick = () =>
      document.fullscreenElement ? document.exitFullscreen() : figure.requestFullscreen();
    figure.addEventListener("fullscreenchange", name);
    name();
    return button;
  }

  // Folds the Notice paragraph of a figure, which answers its Predict. Returns what unfolds it.
  function foldNotice(figure) {
    let next = figure.closest(".cell")?.nextElementSibling;
    while (next && !next.matches("p") && !next.querySelector("figure.explore")) next = next.nextElementSibling;
    if (!next?.matches("p") || !next.textContent.startsWith("Notice.")) return () => {};
    // A list or a formula that the paragraph leads up to is a part of it.
    const parts = [next];
    while (/[^.?!)”"]\s*$/.test(parts.at(-1).textContent) && parts.at(-1).nextElementSibling?.matches("ul, ol, div.math")) {
      parts.push(parts.at(-1).nextElementSibling);
    }
    const button = make("button", { type: "button", className: "explore-notice", ariaExpanded: "false" });
    button.append(make("strong", {}, "Notice."), " Move a control first, or show it now.");
    const unfold = () => {
      parts.forEach((part) => part.classList.remove("explore-folded"));
      button.remove();
    };
    button.onclick = () => {
      unfold();
      Object.assign(next, { tabIndex: -1 }).focus({ preventScroll: true });
    };
    parts.forEach((part) => part.classList.add("explore-folded"));
    next.before(button);
    return unfold;
  }

  function activate(figure) {
    const data = JSON.parse(figure.dataset.figure);
    const readout = figure.querySelector(".explore-readout");
    const remark = make("p", { className: "explore-remark", role: "note" });
    const controls = data.controls.map(makeControl);
    const layouts = data.layouts.map(({ size, first, chunks }) => ({
      first: new Frames(data.folder, size, first),
      all: new Frames(data.folder, size, chunks),
    }));
    const positions = () => controls.map(({ input }) => Number(input.value));
    const numberAt = (at) => at.reduce((k, p, axis) => k * data.controls[axis].texts.length + p, 0);
    const start = data.controls.map((control) => control.start);
    const last = data.controls.map(({ texts }) => texts.length - 1);

    // A link to an earlier release can name a setting between the stops, with a frame of its own.
    let linked = null;
    const setting = () =>
      linked?.setting ?? Object.fromEntries(data.controls.map(({ name, texts }, k) => [name, texts[positions()[k]]]));

    function prepare() {
      const near = controls.flatMap((_, axis) =>
        [-2, -1, 0, 1, 2].map((step) => positions().map((p, k) => (k === axis ? Math.min(Math.max(p + step, 0), last[k]) : p))),
      );
      layouts[picture.layout].all.prepare(near.map(numberAt));
    }

    let [asked, shown] = [0, 0];
    async function show() {
      const [texts, turn] = [setting(), ++asked];
      controls.forEach(({ describe }, k) => describe(texts[data.controls[k].name]));
      const { first, all } = layouts[picture.layout];
      const number = linked?.number ?? numberAt(positions());
      const slow = setTimeout(() => turn > shown && figure.classList.add("explore-stale"), 150);
      const frame = await (number === numberAt(start) ? first.get(0) : all.get(number)).catch(() => null);
      clearTimeout(slow);
      if (turn < shown) return; // a late frame never replaces a newer one
      shown = turn;
      if (frame) picture.show(frame, texts);
      figure.classList.toggle("explore-stale", !frame);
      readout.textContent = frame?.readout ?? "This frame could not be loaded.";
    }

    const unfold = controls.length ? foldNotice(figure) : null;
    function moveTo(at) {
      controls.forEach(({ input }, k) => (input.value = at[k]));
      linked = null;
      remark.textContent = "";
      chosen[figure.id] = setting();
      clearTimeout(keeping);
      keeping = setTimeout(keep, 200);
      unfold();
      return show().then(() => setTimeout(prepare, 30));
    }

    function open(wanted) {
      data.controls.forEach(({ name, texts, start }, k) => {
        const position = texts.includes(wanted[name]) ? texts.indexOf(wanted[name]) : nearestStop(texts, wanted[name]);
        controls[k].input.value = position < 0 ? start : position;
      });
      const nearest = setting();
      const differing = Object.keys(wanted).filter((name) => wanted[name] !== nearest[name]);
      const query = (texts) => Object.keys(texts).sort().map((name) => `${name}=${texts[name]}`).join("&");
      const found = Math.max(...[wanted, { ...nearest, ...wanted }, { ...data.fixed, ...nearest, ...wanted }].map((texts) => data.linked.indexOf(query(texts))));
      if (found >= 0) {
        const pairs = data.linked[found].split("&").map((pair) => pair.split(/=(.*)/, 2));
        linked = { number: numberAt(last) + 1 + found, setting: { ...nearest, ...Object.fromEntries(pairs) } };
      }
      const list = (names) =>
        names.map((name) => `${data.controls.find((c) => c.name === name)?.label ?? name} = ${wanted[name]}`).join(", ");
      const hidden = differing.filter((name) => data.controls.find((c) => c.name === name)?.menu ?? true);
      if (!linked && differing.length) remark.textContent = `The link asks for ${list(differing)}. This is the nearest setting.`;
      else if (hidden.length) remark.textContent = `As the link asks, ${list(hidden)}, until you move a control.`;
    }

    const player = new Player();
    function onDrag(values) {
      player.stop();
      const at = positions();
      for (const { control, value, log } of values) {
        const k = data.controls.findIndex(({ name }) => name === control);
        at[k] = nearestStop(data.controls[k].texts, value, log);
      }
      moveTo(at);
    }
    const area = figure.querySelector(".explore-picture");
    const sizes = data.layouts.map(({ size }) => size);
    const picture = new Picture(area, { alt: data.alt, grid: data.grid, sizes, onDrag, onLayout: () => setTimeout(show) });
    readout.before(remark);

    const bar = make("div", { className: "explore-controls" }, ...controls.map(({ row }) => row));
    data.controls.forEach(({ menu, label }, k) => {
      if (menu) return;
      const button = make("button", { type: "button", className: "explore-play", title: `Play ${label}` }, "\u25B6\uFE0E");
      button.ariaLabel = button.title;
      button.onclick = () => player.toggle(button, label, positions()[k], last[k], (p) => moveTo(positions().with(k, p)));
      controls[k].row.append(button);
    });
    const reset = make("button", { type: "button", onclick: () => (player.stop(), moveTo(start)) }, "Reset");
    const buttons = controls.length ? [reset, linkButton(figure, setting)] : [];
    bar.append(make("span", { className: "explore-buttons" }, ...buttons, fullScreenButton(figure)));
    bar.addEventListener("input", () => (player.stop(), moveTo(positions())));
    bar.addEventListener("pointerenter", prepare);
    bar.addEventListener("focusin", prepare);
    // The theme would turn the page on an arrow key.
    bar.addEventListener("keydown", (event) => event.key.startsWith("Arrow") && event.stopPropagation());
    figure.prepend(bar);

    open(chosen[figure.id] ?? linkedSetting(figure));
    if (chosen[figure.id]) unfold();
    show();
    addEventListener("pageshow", ({ persisted }) => persisted && show());
  }

  document.querySelectorAll("figure.explore").forEach(activate);
  // The pictures have taken their room by now, which has moved the place that a link names.
  if (!history.state?.figures) document.querySelector("figure.explore:target")?.scrollIntoView();
})();
