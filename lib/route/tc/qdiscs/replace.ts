// To the kernel, a replace that finds a qdisc of its kind is a change, which most kinds take only in part.
import { isDeepStrictEqual } from 'node:util';
import { during } from '../../../codec/internal';
import { type Call, type Engine, hasCode, type Prepared, sendPrepared } from '../../../core';
import type { TcOptions } from '../rules';
import type { Qdisc, QdiscInput } from '../schema';
import { overwriteQdisc } from './change';
import { rulesOfQdisc } from './kinds';
import { findQdisc } from './requests';
import { isChangeOf, type QdiscSnapshot } from './survey';

/** Whether one request could leave something other than what `add` would make. The input need not be valid. */
export function needsLook(engine: Engine, input: QdiscInput): boolean {
  if (!engine.client.transport.readsBack) return false;
  if (input?.handle === '0:' || (input?.kind === 'mq' && input.estimator !== undefined)) return true;
  const { fixed, overwrites } = rulesOfQdisc(input?.kind);
  return fixed !== 'all' && !overwrites?.((input?.options ?? {}) as TcOptions);
}

/** Whether the kernel may refuse the request, with nothing changed, for naming a fixed option. */
export function mayNeedRetry(input: QdiscInput): boolean {
  return rulesOfQdisc(input?.kind).fixed !== undefined;
}

/** Whether the input is the listing of a qdisc that the kernel made by itself, and that no request can change. */
function isListedDefault(present: Qdisc, { handle, options, sizeTable, estimator }: QdiscInput): boolean {
  return handle === '0:' && (sizeTable ?? estimator) === undefined && isDeepStrictEqual(options, present.options);
}

export async function replaceAfterLook(
  call: Call,
  survey: QdiscSnapshot,
  prepared: Prepared<QdiscInput>,
): Promise<void> {
  const { input } = prepared;
  const family = await survey.find(call, input);
  const same = family && isChangeOf(family.present, input) ? family : undefined;
  if (same?.present.handle === '0:' && isListedDefault(same.present, input)) return;
  survey.wrote(input);
  try {
    await (same && same.present.handle !== '0:' ? overwriteQdisc(call, same, input) : sendPrepared(call, prepared));
  } catch (error) {
    throw during(call.name, error);
  }
}

/** Follows a refused replace with a change that leaves the fixed options out, if they are as they were. */
export async function retryAsChange(call: Call, survey: QdiscSnapshot, input: QdiscInput, error: Error): Promise<void> {
  if (!hasCode(error, 'EINVAL')) throw error;
  // A recording has a dump for each retry.
  const look = call.client.transport.readsBack ? survey.find(call, input) : findQdisc(call, input);
  const family = await look.catch(() => Promise.reject(error));
  if (!family || family.present.handle === '0:' || !isChangeOf(family.present, input)) throw error;
  survey.wrote(input);
  await overwriteQdisc(call, family, input);
}
