// The JSON of proto/breakwatch/v1, as far as the page reads it, and the page's own shapes.

declare const Dygraph: {
  new (element: HTMLElement, rows: Row[], options: object): Graph;
  defaultInteractionModel: object;
};
type Row = (number | null)[];
interface Graph {
  destroy(): void;
  resize(): void;
  isZoomed(axis: string): boolean;
  xAxisRange(): number[];
  updateOptions(options: object): void;
  getArea(): { x: number; y: number; w: number; h: number };
  toDomXCoord(x: number): number;
  toDomYCoord(y: number): number;
}

interface Interval { from_index: number; from_time: string; to_index: number; to_time: string }
interface Reading { name: string; statistic: number; threshold: number }
interface Segment extends Interval {
  level: number;
  slope: number;
  standard_deviation: number;
  coefficients?: { regressor: string; value: number; standard_error: number }[];
}
interface TestResult {
  test: string;
  statistic: number;
  p_value?: number;
  critical_values: Record<string, number>;
  observations: number;
  conclusion: string;
}

interface Prediction { steps: number; time: string; value: number; low: number; high: number }
interface HalfLife { estimate?: number; low?: number; high?: number }

interface Incident {
  state: string;
  since_index: number;
  since_time: string;
  what: string;
  severity: string;
  direction?: string;
  value?: number;
  expected?: number;
  ending?: string;
}

interface Mover { series: string; size: number; value?: number; expected?: number; since_time?: string }

interface WatchEvent {
  incident?: Incident;
  incident_id?: string;
  group_incident_id?: string;
  members?: Mover[];
  count?: number;
  group_size?: number;
  half_life?: HalfLife;
  seq: number;
  kind: string;
  series: string;
  index: number;
  time: string;
  message: string;
  break_index: number;
  break_time: string;
  revised_index: number;
  revised_time: string;
  change: string;
  interval: Interval;
  provisional: boolean;
  detectors?: Reading[];
  segments?: Segment[];
  tests?: TestResult[];
  withdrawn?: { break_index: number }[];
  revised_values?: { index: number; before: number | null }[];
}

interface EventPage {
  events: WatchEvent[];
  first_seq: number;
  last_seq: number;
  log_id: string;
  next_before?: number;
}

interface DaemonStatus {
  series_count: number;
  accepted: number;
  store_error?: string;
  groups: GroupStatus[];
}

interface SeriesStatus {
  series: string;
  state: string;
  restless: boolean;
  incidents: Incident[];
  confirming?: { since_time: string; remaining: number };
  observations: number;
  breaks: number;
  stale: boolean;
  ended?: boolean;
  last_time?: string;
  verdict?: string;
  verdict_time?: string;
  message?: string;
  half_life?: HalfLife;
  segments?: Segment[];
  tests?: TestResult[];
  forecast?: Prediction[];
  detectors: Reading[];
  model?: {
    form: string;
    lags: number;
    season: number;
    transform: string;
    regressors: string[];
    false_alarm_every: number;
    calendar?: string;
  };
  regime?: { from_index: number; level: number; slope: number; standard_deviation: number };
}

interface SeriesView {
  status: SeriesStatus;
  first_index: number;
  times: string[];
  values: number[];
  steps: number[];
  increases: Row;
  expected: Row;
  lower: Row;
  upper: Row;
  events: WatchEvent[];
}

interface Analysis {
  series: string;
  verdict: string;
  message: string;
  observations: number;
  season: number;
  breaks: { index: number; time: string; interval: Interval; change: string; significant: boolean }[];
  segments: Segment[];
  outlier_times: string[];
  variance_break_times: string[];
  half_life?: HalfLife;
  forecast?: Prediction[];
  tests: TestResult[];
}

interface AnalysisReport {
  source: string;
  series: { analysis: Analysis; data: SeriesView; logged: boolean }[];
  failures: { series: string; reason: string }[];
}

/** An incident, from one index to another. */
interface Span { from: number; to: number; since: string; until: string; note: string }
interface Mark { index: number; time: string; interval: Interval; note: string; faint: boolean }

/** One series as it is shown, whether it is live or analyzed. */
interface Detail {
  name: string;
  verdict: string;
  health: Node[];
  incidents: Span[];
  data: SeriesView;
  logged: boolean;
  segments: Segment[];
  breaks: Mark[];
  outliers: number[];
  forecast: Prediction[];
  halfLife?: HalfLife;
  facts: string[][];
  detectors: Reading[];
  alarm: Reading[];
  tests: TestResult[];
}

interface ListEntry { name: string; note: string; group?: boolean; ill?: boolean }
type FindSeries = (
  search: string, broken: boolean, limit: number,
) => Promise<{ entries: ListEntry[]; matches: number }>;

interface GroupStatus {
  name: string;
  state: string;
  members: number;
  rounds: number;
  breaks: number;
  present: number;
  late: number;
  open_incidents: number;
}

interface GroupView {
  status: GroupStatus;
  first_index: number;
  times: string[];
  members: { series: string; scores: number[]; missing: number[] }[];
  events: WatchEvent[];
}
