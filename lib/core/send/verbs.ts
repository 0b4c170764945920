// What the operations of any family are made from.
import {
  badInput,
  type Builder,
  checkObject,
  LITTLE,
  NLM_F,
  portOffset,
  type Type,
  within,
} from '../../codec/internal';
import type { Resolver } from '../call/call';
import type { Operation } from './operation';

/** The flags of each verb. A delete has none: there, the bit of `EXCL` means a bulk delete. */
export const CREATE = NLM_F.CREATE | NLM_F.EXCL;
export const REPLACE = NLM_F.CREATE | NLM_F.REPLACE;

/** A request that `write` encodes, and whose attributes are those of `table`. */
export function requestOf<In>(table: Type, write: Operation<In>['request']['write']): Operation<In>['request'] {
  return { write, path: (...where) => table.path?.(...where) ?? [] };
}

/** Holds back the request being written until `resolver` has checked `value`. The resolver gives 0, or rejects. */
export function holdFor<Value>(out: Builder, resolver: Resolver<Value>, value: Value): void {
  // What is filled in is the port in the message's header, which is 0 anyway.
  out.references.push({ resolver, value, offset: portOffset(out), little: LITTLE });
}

/** Throws unless the value is an object that has these fields. */
export function requireFields<T>(value: T, ...keys: readonly (keyof T & string)[]): void {
  checkObject(value);
  for (const key of keys) if (value[key] === undefined) throw within(key, badInput('is required'));
}
