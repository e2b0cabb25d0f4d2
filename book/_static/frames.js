// Loads the frames that companion.interactive has precomputed for one layout of one figure.
"use strict";

class Frames {
  // `chunks` has the number of the first frame and the name of the file, for each file.
  constructor(folder, size, chunks) {
    Object.assign(this, { folder, size, chunks: chunks.map(([start, file]) => ({ start, file })) });
  }

  // A page that was opened from a file may not fetch, but it may load a script.
  download(chunk) {
    return (chunk.packed ??= new Promise((resolve, reject) => {
      const script = make("script", { src: this.folder + chunk.file });
      script.onload = () => (script.remove(), resolve(script.packed));
      script.onerror = () => {
        script.remove();
        chunk.packed = chunk.content = null; // the next move tries again
        reject(new Error(`${script.src} could not be loaded.`));
      };
      document.head.append(script);
    }));
  }

  async unpack(chunk) {
    const text = atob(await this.download(chunk));
    const bytes = new Uint8Array(text.length);
    for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
    return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).json();
  }

  async get(number) {
    const chunk = this.chunks.findLast(({ start }) => start <= number);
    const { pieces, frames } = await (chunk.content ??= this.unpack(chunk));
    const [cells, handles, readout] = frames[number - chunk.start];
    return { size: this.size, cells: cells.map((cell) => cell.map((k) => pieces[k])), handles, readout };
  }

  // Unpacks the frames that are one move away, and then downloads the rest, one file at a time.
  async prepare(numbers) {
    await Promise.allSettled(numbers.map((number) => this.get(number)));
    if (this.complete) return;
    this.complete = true;
    for (const chunk of this.chunks) await this.download(chunk).catch(() => {});
  }
}
