// Reads what hil/view/snapshot.py packs.

/** Rows of float64 fields. The big tables are drawn straight from `values`; `rows` is for the small. */
class Table {
  constructor(fields = {}, count = 0, buffer = new ArrayBuffer(0), firstByte = 0) {
    this.fields = fields;
    this.count = count;
    this.offsets = {};
    this.stride = 0;
    for (const [name, width] of Object.entries(fields)) {
      this.offsets[name] = this.stride;
      this.stride += width;
    }
    this.values = new Float64Array(buffer, firstByte, count * this.stride);
  }

  row(index) {
    const row = {};
    for (const [name, width] of Object.entries(this.fields)) {
      const at = index * this.stride + this.offsets[name];
      row[name] = width === 1 ? this.values[at] : this.values.subarray(at, at + width);
    }
    return row;
  }

  get rows() {
    return (this.allRows ??= Array.from({ length: this.count }, (_, index) => this.row(index)));
  }

  /** Calls `visit(east, north, time, index)` for each row: every row starts with these three. */
  forEachPoint(visit) {
    const { values, stride, count } = this;
    for (let index = 0, at = 0; index < count; index++, at += stride) {
      visit(values[at + 1], values[at + 2], values[at], index);
    }
  }

  get(index, name) {
    return this.values[index * this.stride + this.offsets[name]];
  }
}

export async function fetchSnapshot(query) {
  const response = await fetch(`snapshot?${new URLSearchParams(query)}`, {
    signal: AbortSignal.timeout(5000),
  });
  if (!response.ok) throw new Error(await response.text());
  const buffer = await response.arrayBuffer();
  const headerBytes = new DataView(buffer).getUint32(0, true);
  const snapshot = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, headerBytes)));
  for (const name of ["emitters", "objects", "wakes"]) snapshot[name] = new Table();
  let firstByte = 4 + headerBytes;
  for (const { name, fields, count } of snapshot.tables) {
    snapshot[name] = new Table(fields, count, buffer, firstByte);
    firstByte += snapshot[name].values.byteLength;
  }
  snapshot.nameOf = (id) => snapshot.names[id] ?? String(id);
  snapshot.tag = (letter, id) => snapshot.names[id] ?? `${letter}${id}`;
  snapshot.methodOf = (fix) => snapshot.method_names[fix.method];
  snapshot.chosenFixes = snapshot.fixes.rows.filter((fix) => snapshot.methodOf(fix) === snapshot.method);
  return snapshot;
}
