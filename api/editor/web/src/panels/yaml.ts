/** CodeMirror, set up for a diagram's text. */

import { defaultKeymap, indentWithTab } from "@codemirror/commands";
import { yamlLanguage } from "@codemirror/lang-yaml";
import { HighlightStyle, syntaxHighlighting } from "@codemirror/language";
import { Annotation, EditorState, StateEffect, StateField } from "@codemirror/state";
import type { DecorationSet } from "@codemirror/view";
import { Decoration, EditorView, keymap, lineNumbers } from "@codemirror/view";
import { tags } from "@lezer/highlight";

export interface Mark {
  line: number;
  kind: "selected" | "faulty";
  title?: string;
}

const fromFile = Annotation.define<boolean>();
const setMarks = StateEffect.define<DecorationSet>();
const marks = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, { effects, changes }) =>
    effects.find((effect) => effect.is(setMarks))?.value ?? old.map(changes),
  provide: (field) => EditorView.decorations.from(field),
});

const colours = HighlightStyle.define([
  { tag: tags.propertyName, color: "#1d5c96" },
  { tag: tags.comment, color: "#6f7c8a", fontStyle: "italic" },
  { tag: tags.string, color: "#11694a" },
  { tag: [tags.punctuation, tags.labelName], color: "#7b8794" },
]);

const theme = EditorView.theme({
  "&": { height: "100%", fontSize: "12px" },
  "&.cm-focused": { outline: "none" },
  ".cm-scroller": { fontFamily: "var(--mono)", lineHeight: "1.55" },
  ".cm-gutters": { background: "#fff", border: "none", color: "#9aa5b1" },
  ".selected": { background: "var(--tint)" },
  ".faulty": { background: "#fdeeec", boxShadow: "inset 2px 0 var(--bad)" },
});

interface Listener {
  typed(text: string): void;
  movedTo(line: number): void;
}

export class YamlPane {
  private readonly view: EditorView;

  constructor(parent: HTMLElement, listener: Listener) {
    const listening = EditorView.updateListener.of((update) => {
      if (update.transactions.some((each) => each.annotation(fromFile))) return;
      const { doc, selection } = update.state;
      if (update.docChanged) listener.typed(doc.toString());
      else if (update.selectionSet) listener.movedTo(doc.lineAt(selection.main.head).number);
    });
    // It has no history of its own: the file has one, for the text and the canvas alike.
    const extensions = [
      lineNumbers(),
      yamlLanguage,
      syntaxHighlighting(colours),
      keymap.of([...defaultKeymap, indentWithTab]),
      EditorView.contentAttributes.of({ "aria-label": "YAML text" }),
      [marks, theme, listening],
    ];
    this.view = new EditorView({ parent, state: EditorState.create({ extensions }) });
  }

  /** Only the part that differs is replaced, so that the cursor and the scroll stay. */
  show(text: string): void {
    const [old, fresh] = [this.view.state.doc.toString(), text.replace(/\r\n?/g, "\n")];
    if (old === fresh) return;
    const most = Math.min(old.length, fresh.length);
    let [head, tail] = [0, 0];
    while (head < most && old[head] === fresh[head]) head++;
    while (tail < most - head && old.at(-1 - tail) === fresh.at(-1 - tail)) tail++;
    const insert = fresh.slice(head, fresh.length - tail);
    this.view.dispatch({
      changes: { from: head, to: old.length - tail, insert },
      annotations: fromFile.of(true),
    });
  }

  mark(all: Mark[]): void {
    const { doc } = this.view.state;
    const ranges = all.map(({ line, kind, title }) => {
      const decoration = Decoration.line({ class: kind, attributes: title ? { title } : {} });
      return decoration.range(doc.line(Math.min(line, doc.lines)).from);
    });
    this.view.dispatch({ effects: setMarks.of(Decoration.set(ranges, true)) });
  }

  reveal(line: number): void {
    const { doc } = this.view.state;
    if (this.view.hasFocus || line > doc.lines) return;
    this.view.dispatch({
      effects: EditorView.scrollIntoView(doc.line(line).from, { yMargin: 60 }),
    });
  }

  destroy(): void {
    this.view.destroy();
  }
}
