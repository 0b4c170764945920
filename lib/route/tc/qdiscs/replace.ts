// To the kernel, a replace that finds a qdisc of its kind is a change, which most kinds take only in part.
import { during } from '../../../codec/internal';
import { type Call, type Engine, hasCode, type Prepared } from '../../../core';
import type { TcOptions } from '../rules';
import type { QdiscInput } from '../schema';
import { overwriteQdisc } from './change';
import { create } from './create';
import { isListedDefault } from './defaults';
import { rulesOfQdisc } from './kinds';
import { findQdisc } from './requests';
import { isChangeOf, type QdiscSnapshot } from './survey';

/** Whether one request could leave something other than what `add` would make. The input need not be valid. */
export function needsLook(engine: Engine, input: QdiscInput): boolean {
  if (!engine.client.transport.readsBack) return false;
  if (input?.handle === '0:' || (input?.kind === 'mq' && input.estimator !== undefined)) return true;
  const { fixed, overwrites } = rulesOfQdisc(input?.kind, input?.options);
  return fixed !== 'all' && !overwrites?.((input?.options ?? {}) as TcOptions);
}

/** Whether the kernel may refuse the request, with nothing changed, for naming a fixed option. */
export function mayNeedRetry(input: QdiscInput): boolean {
  return rulesOfQdisc(input?.kind, input?.options).fixed !== undefined;
}

export async function replaceAfterLook(
  call: Call,
  survey: QdiscSnapshot,
  prepared: Prepared<QdiscInput>,
): Promise<void> {
  const { input } = prepared;
  const family = await survey.find(call, input);
  const same = family && isChangeOf(family.present, input) ? family : undefined;
  if (same && isListedDefault(same.present, input)) return;
  survey.wrote(input);
  try {
    await (same && same.present.handle !== '0:' ? overwriteQdisc(call, same, input) : create(call, prepared));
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
