// A line's definition, indexed for drawing.

export class Line {
  constructor(id, definition) {
    this.path = `v1/lines/${id}`;
    this.definition = definition;
    this.parts = [definition.trunk, ...definition.branches.map((branch) => branch.segments)];
    this.nodes = new Map();
    this.parts.forEach((segments, part) => {
      const total = segments.reduce((sum, segment) => sum + segment.run_s, 0);
      let run = 0;
      for (const segment of segments) {
        // `start` and `end` are shares of the way round the part.
        const place = { part, segment, start: run / total, end: (run += segment.run_s) / total };
        this.nodes.set(segment.node, place);
        // An alias may be another node's own id.
        for (const alias of segment.aliases ?? []) if (!this.nodes.has(alias)) this.nodes.set(alias, place);
      }
    });
  }

  // The share of the way round at which a part's trains turn back.
  turn(part) {
    const terminal = this.parts[part].slice(0, -1).find((segment) => segment.terminal);
    return terminal ? this.nodes.get(terminal.node).end : 0.5;
  }

  partName(part) {
    return part ? (this.definition.branches[part - 1].name ?? `branch ${part}`) : "trunk";
  }

  stationName(node) {
    return this.nodes.get(node)?.segment.name ?? node;
  }
}
