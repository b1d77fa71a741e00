/** The open file as the server last described it, and the requests that change it, in turn. */

import { ask, Refusal, sentence } from "./server";
import type { Edit, View } from "./types";

const POLL_MS = 300;
const TYPING_MS = 350;

/** Whether a view follows an edit on the canvas, or a change to the text from anywhere. */
export type Cause = "canvas" | "text";

export class OpenFile {
  view = $state.raw<View | null>(null);
  /** Text that was typed and is not yet saved, with the revision that it started from. */
  draft = $state.raw<{ text: string; revision: string } | null>(null);
  writes = $state(0);
  notice = $state.raw<{ text: string; bad: boolean } | null>(null);
  offline = $state(false);
  readonly conflict = $derived(
    this.draft !== null && !this.writes && this.draft.revision !== this.view?.revision,
  );

  private queue: Promise<unknown> = Promise.resolve();
  private typing = 0;
  private noticing = 0;

  /** `prepare` is awaited before each view is shown, and may show it at once with its own state. */
  constructor(private readonly prepare: (view: View, cause: Cause) => Promise<() => void>) {}

  get level(): string[] {
    return this.view?.level ?? [];
  }

  tell(text: string, bad = true): void {
    this.notice = { text: sentence(text), bad };
    clearTimeout(this.noticing);
    this.noticing = setTimeout(() => (this.notice = null), bad ? 9000 : 2000);
  }

  /** Follow changes that other programs make. */
  async watch(): Promise<void> {
    for (;;) {
      try {
        const stamp = await ask<string>("stamp");
        this.offline = false;
        await this.inTurn(async () => {
          if (stamp !== this.view?.stamp) await this.fetch("view", {}, "text");
        });
      } catch {
        this.offline = true;
      }
      await new Promise((resume) => setTimeout(resume, this.offline ? 3000 : POLL_MS));
    }
  }

  open(level: string[]): Promise<View | null> {
    return this.change(() => this.fetch("view", { level }, "canvas"));
  }

  /**
   * Edits that are given as a function are settled only when their turn comes.
   * `onMade` hears of the boxes that they made, before those are shown.
   */
  edit(given: Edit[] | (() => Edit[]), onMade?: (made: string[]) => void): Promise<View | null> {
    return this.change(async () => {
      const edits = typeof given === "function" ? given() : given;
      if (!edits.length) return this.view;
      return this.fetch("edit", { revision: this.view?.revision, edits }, "canvas", onMade);
    });
  }

  undo(redo = false): Promise<View | null> {
    return this.change(() => this.fetch("undo", { redo }, "canvas"));
  }

  type(text: string): void {
    this.draft = { text, revision: this.draft?.revision ?? this.view?.revision ?? "" };
    clearTimeout(this.typing);
    this.typing = setTimeout(() => this.conflict || this.save(), TYPING_MS);
  }

  /** Resolves to null if something is left unsaved. */
  save(): Promise<View | null> {
    return this.change(async () => this.view);
  }

  resolve(keepTyped: boolean): void {
    const revision = this.view?.revision ?? "";
    this.draft = keepTyped && this.draft ? { text: this.draft.text, revision } : null;
    this.save();
  }

  private async change(request: () => Promise<View | null>): Promise<View | null> {
    this.writes++;
    try {
      return await this.inTurn(async () => {
        await this.saveDraft();
        return request();
      });
    } catch (error) {
      this.tell(error instanceof Refusal ? error.message : `that was not saved: ${error}`);
      return null;
    } finally {
      this.writes--;
    }
  }

  private async saveDraft(): Promise<void> {
    const sent = this.draft;
    if (!sent) return;
    const { revision } = await this.fetch("retype", sent, "text");
    this.draft = this.draft && this.draft !== sent ? { text: this.draft.text, revision } : null;
  }

  private async fetch(
    route: string,
    body: object,
    cause: Cause,
    onMade?: (made: string[]) => void,
  ): Promise<View> {
    const view = await ask<View>(route, { level: this.level, ...body });
    onMade?.(view.made ?? []);
    const show = await this.prepare(view, cause);
    this.view = view;
    show();
    return view;
  }

  private inTurn<Result>(task: () => Promise<Result>): Promise<Result> {
    const result = this.queue.then(task);
    this.queue = result.catch(() => {});
    return result;
  }
}
