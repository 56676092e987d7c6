// Runs one of CodeMirror's modes over a file's lines, without an editor. The classes are the editor's.

import { StringStream } from "@codemirror/streamparser";

// A mode can take seconds for a line of minified code.
const LONGEST_LINE = 2000;
const NAMES = { def: "definition", property: "propertyName", attribute: "propertyName", type: "typeName", tag: "typeName", builtin: "variableName2", header: "heading" };
const classOf = (name) => `tok-${NAMES[name] ?? name.replace("-", "")}`;

/** Gives a function from a line's number to its tokens: each one's end, and then its classes. */
export function tokenizer(mode, text) {
  const [lines, done, state] = [text.split("\n"), [], mode.startState?.(4) ?? {}];
  function read(line) {
    const [stream, tokens] = [new StringStream(line, 4, 4), []];
    if (!line) mode.blankLine?.(state, 4);
    for (let steps = 0; !stream.eol() && line.length <= LONGEST_LINE && steps < 2 * LONGEST_LINE; steps++) {
      stream.start = stream.pos;
      const names = mode.token(stream, state)?.split(/[ .]/) ?? [];
      tokens.push(stream.pos, names.map(classOf).join(" "));
    }
    return tokens;
  }
  return (number) => {
    while (done.length < Math.min(number, lines.length)) done.push(read(lines[done.length]));
    return done[number - 1];
  };
}
