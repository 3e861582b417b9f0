// From a request that has ended to what is written for it: its held lines, its own line, or nothing.
import { activeConfig } from '../config/store.js';
import { EMPTY_LAYER, extendLayer } from '../context/layer.js';
import type { Scope } from '../context/scope.js';
import { type Level, RANK } from '../model/level.js';
import { writeClosingLine } from '../pipeline/closing-line.js';
import { dispatch } from '../pipeline/dispatch.js';
import { fateOf } from '../pipeline/emit.js';
import { newSource } from '../pipeline/source.js';
import { attempt } from '../runtime/faults.js';
import type { GraphQLFacts } from '../graphql/line.js';
import { isSkipped, levelOf, samplePoint, sampleRate } from './keep.js';
import { type Facts, describeRequest } from './line.js';
import { type CheckedOptions, type Outcome, REQUEST_FIELDS, shapeFields } from './options.js';

/** A route's own choice: no line unless it fails, or a level in place of `info`. */
export interface Choice {
  skip?: boolean | undefined;
  level?: Level | undefined;
}

export interface EndedRequest {
  readonly options: CheckedOptions;
  readonly context: unknown;
  readonly scope: Scope;
  readonly choice: Choice | undefined;
  readonly graphql: GraphQLFacts | undefined;
  /** What sampling goes by: the trace's id, or else the request's. */
  readonly sampleId: string | undefined;
  /** Whether an error ended the response after its status had gone out. */
  readonly cutShort: boolean;
  /** Set when the `metadata` option could not answer in full at the start. */
  readonly lateMetadata: (() => unknown) | undefined;
  /** Adds fields of the recorder's own to the line. */
  mark(fields: object): void;
  /** Asked only for a request that gets a line. */
  facts(outcome: Outcome): Facts;
}

const source = newSource();

export function finishRequest(request: EndedRequest, outcome: Outcome): void {
  const { options, context, scope, choice, graphql, sampleId, lateMetadata } = request;
  if (!outcome.failed && (choice?.skip ?? isSkipped(options, context, outcome))) return;

  const slow = outcome.duration >= (options.slow ?? Infinity);
  const explains = outcome.failed || slow;
  const rate = explains ? 1 : sampleRate(options, context, outcome);
  if (rate < 1 && (sampleId === undefined ? Math.random() : samplePoint(sampleId)) >= rate) return;

  const config = activeConfig();
  const held = explains ? scope.unit?.held : undefined;
  if (held) for (const event of held.release(true)) dispatch(event, scope, config);

  const level = levelOf(
    options,
    context,
    outcome,
    request.cutShort,
    graphql?.level ?? choice?.level,
  );
  if (level === 'none') return;
  // Held lines make no sense without the line that they explain, whatever its level.
  const wanted = held && scope.rank !== RANK.none;
  if (!wanted && fateOf(source, RANK[level], scope, config) !== 'write') return;

  if (lateMetadata) {
    const late = extendLayer(EMPTY_LAYER, attempt('the metadata option', lateMetadata));
    scope.metadata = extendLayer(late, scope.metadata.raw, config.rules);
  }
  if (slow) request.mark({ slow });
  if (rate < 1) request.mark({ sample_rate: rate });
  if (held?.dropped) request.mark({ debug_dropped: held.dropped });

  const { rules } = graphql ?? config;
  const { message, fields } = describeRequest(request.facts(outcome), options, rules);
  const shaped = shapeFields(fields, options);
  writeClosingLine(
    { kind: 'request', level, message, fields: shaped, reserved: REQUEST_FIELDS },
    source,
    scope,
    config,
  );
}
