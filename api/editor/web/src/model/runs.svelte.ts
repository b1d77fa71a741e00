/** Reruns the diagram as it changes, and keeps the run before for comparison. */

import { Link } from "../plot/plot";
import type { Line, Range } from "../plot/series";
import { decode } from "../plot/series";
import { ask, listen, sentence } from "./server";
import type { Outcome, PackedPlot } from "./types";

/** A run younger than this is left to finish, so that a slider in motion still gets answers. */
const PATIENCE_MS = 250;

export interface ScopePlot extends Omit<PackedPlot, "x" | "lines"> {
  key: string;
  lines: Line[];
}

export interface Run extends Omit<Outcome, "plots"> {
  plots: ScopePlot[];
  model: string;
  isPreview: boolean;
}

export interface Probe {
  signal: [string, string];
  pinned: boolean;
}

interface Job {
  model: string;
  overrides: Record<string, number>;
  probes: [string, string][];
  window: Range | null;
  attempt: number;
}

type News = Partial<Outcome> & { compiling?: true; progress?: number; refused?: string };

export const probeName = ([block, port]: [string, string]) => `${block}.${port}:probe`;

export class Runs {
  latest = $state.raw<Run | null>(null);
  before = $state.raw<Run | null>(null);
  probes = $state.raw<Probe[]>([]);
  /** Set while a run is under way. It has a `label` once the run has proved slow. */
  activity = $state.raw<{ label: string; progress?: number } | null>(null);
  refusal = $state("");
  live = $state(true);
  zoomed = $state(false);
  /** The scope or probe that is shown alone, and large. */
  enlarged = $state<string | null>(null);
  /** The plots of each scope, and of each probe that is still open. */
  readonly scopes = $derived.by(() => {
    const open = this.probes.map(({ signal }) => probeName(signal));
    const scopes = new Map<string, ScopePlot[]>();
    for (const plot of this.latest?.plots ?? []) {
      if (plot.scope.endsWith(":probe") && !open.includes(plot.scope)) continue;
      scopes.set(plot.scope, [...(scopes.get(plot.scope) ?? []), plot]);
    }
    return scopes;
  });
  readonly isEnlarged = $derived(this.scopes.has(this.enlarged ?? ""));
  /** Stands for the diagram as it is, or is null while that cannot run. */
  model = $state<string | null>(null);
  readonly link = new Link((range) => {
    this.zoomed = range !== null;
    if (this.latest?.model === this.model) this.request(true);
  });

  private overrides: Record<string, number> = {};
  private attempt = 0;
  private asked = "";
  private settled: Run | null = null;
  private flight: { started: number; next?: Job } | null = null;

  follow(model: string | null): void {
    this.model = model;
    this.overrides = {};
    this.request();
  }

  preview(name: string, value: number): void {
    this.overrides = { [name]: value };
    this.request();
  }

  run(): void {
    this.attempt++;
    this.request(true);
  }

  stop(): void {
    if (this.flight) this.flight.next = undefined;
    ask("stop").catch(() => {});
  }

  /** Show a signal, in place of the last one that was not pinned. */
  probe(signal: [string, string]): void {
    if (this.isEnlarged) this.enlarged = null;
    if (this.probes.some((each) => probeName(each.signal) === probeName(signal))) return;
    this.probes = [...this.probes.filter((each) => each.pinned), { signal, pinned: false }];
    this.request(this.latest?.model === this.model);
  }

  private request(always = false): void {
    if (this.model === null || !(this.live || always)) return;
    const { model, overrides, attempt } = this;
    const probes = this.probes.map((each) => each.signal);
    const job = { model, overrides, probes, window: this.link.zoom, attempt };
    if (JSON.stringify(job) === this.asked) return;
    this.asked = JSON.stringify(job);
    const { flight } = this;
    if (!flight) {
      this.send(job);
      return;
    }
    const wait = flight.started + PATIENCE_MS - performance.now();
    if (!flight.next) {
      setTimeout(() => this.flight === flight && flight.next && this.send(flight.next), wait);
    }
    flight.next = job;
  }

  private async send(job: Job): Promise<void> {
    const flight: { started: number; next?: Job } = { started: performance.now() };
    this.flight = flight;
    this.activity ??= { label: "" };
    const slow = setTimeout(() => {
      if (this.flight === flight && !this.activity?.label) this.activity = { label: "Running" };
    }, 300);
    try {
      for await (const news of listen<News>("run", job)) {
        if (this.flight !== flight) continue;
        if (news.compiling) this.activity = { label: "Compiling" };
        else if (news.progress !== undefined) {
          this.activity = { label: "Running", progress: news.progress };
        } else if (news.refused) this.refusal = sentence(news.refused);
        else if (news.plots) this.show(news as Outcome, job);
      }
    } catch (error) {
      if (this.flight === flight) this.refusal = `The run was lost: ${error}`;
    }
    clearTimeout(slow);
    if (this.flight !== flight) return;
    this.flight = null;
    if (flight.next) this.send(flight.next);
    else this.activity = null;
  }

  private show(outcome: Outcome, job: Job): void {
    const isPreview = Object.keys(job.overrides).length > 0;
    const plots = outcome.plots.map(unpacked);
    const run = { ...outcome, plots, model: job.model, isPreview };
    if (this.settled && (isPreview || this.settled.model !== run.model)) this.before = this.settled;
    if (!isPreview && run.finished) this.settled = run;
    this.latest = run;
    this.refusal = "";
  }
}

function unpacked({ x: times, lines, ...plot }: PackedPlot): ScopePlot {
  const x = decode(times, false);
  return {
    ...plot,
    key: `${plot.scope}/${plot.part}`,
    lines: lines.map(({ y, band, ...line }) => ({
      ...line,
      x,
      y: decode(y, false),
      band: band
        ? { name: band.name, x, low: decode(band.low, false), high: decode(band.high, false) }
        : undefined,
    })),
  };
}
