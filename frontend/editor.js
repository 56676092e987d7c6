// Puts CodeMirror together. Its look is in style/viewer.css.

import { defaultKeymap, history, historyKeymap, indentWithTab } from "@codemirror/commands";
import { StreamLanguage, bracketMatching, indentUnit, syntaxHighlighting } from "@codemirror/language";
import { openSearchPanel, search, searchKeymap } from "@codemirror/search";
import { EditorState, StateEffect, Transaction } from "@codemirror/state";
import { EditorView, highlightActiveLine, highlightActiveLineGutter, highlightSpecialChars, keymap, lineNumbers } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";

export function open(parent, { text, label, readOnly, onChange }) {
  const extensions = [
    // A lone CR is a character of the file, and must come back as one.
    EditorState.lineSeparator.of("\n"),
    EditorView.clipboardInputFilter.of((pasted) => pasted.replace(/\r\n?/g, "\n")),
    EditorState.readOnly.of(readOnly),
    EditorView.contentAttributes.of({ "aria-label": label, tabindex: "0" }),
    EditorView.updateListener.of((update) => update.docChanged && !update.transactions.every((it) => it.annotation(Transaction.remote)) && onChange()),
    EditorView.lineWrapping,
    indentUnit.of(/^(\t| {4}| {2})(?=\S)/m.exec(text)?.[0] ?? "    "),
    keymap.of([...defaultKeymap, ...historyKeymap, ...searchKeymap, indentWithTab]),
    syntaxHighlighting(classHighlighter),
    search({ top: true }),
    [history(), lineNumbers(), bracketMatching(), highlightSpecialChars(), highlightActiveLine(), highlightActiveLineGutter()],
  ];
  const view = new EditorView({ parent, doc: text, extensions });
  return {
    text: () => view.state.doc.toString(),
    replace(text) {
      const old = view.state.doc.toString();
      let [from, same] = [0, 0];
      const most = Math.min(old.length, text.length);
      while (from < most && old[from] === text[from]) from++;
      while (same < most - from && old.at(-1 - same) === text.at(-1 - same)) same++;
      const changes = { from, to: old.length - same, insert: text.slice(from, text.length - same) };
      view.dispatch({ changes, annotations: Transaction.remote.of(true) });
    },
    colour: (mode) => view.dispatch({ effects: StateEffect.appendConfig.of(StreamLanguage.define(mode)) }),
    goTo(line, column) {
      const { from, text } = view.state.doc.line(Math.min(line, view.state.doc.lines));
      const anchor = from + [...text].slice(0, Math.max(column - 1, 0)).join("").length;
      view.dispatch({ selection: { anchor }, effects: EditorView.scrollIntoView(anchor, { y: "center" }) });
    },
    cursor() {
      const { head } = view.state.selection.main;
      const { number, from, text } = view.state.doc.lineAt(head);
      return { line: number, column: [...text.slice(0, head - from)].length + 1 };
    },
    find: () => openSearchPanel(view),
    focus: () => view.focus(),
    destroy: () => view.destroy(),
  };
}
