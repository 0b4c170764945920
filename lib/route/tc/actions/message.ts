// The message of actions that stand alone. linux/rtnetlink.h: struct tcamsg.
import { attr, bitfield32, hidden, nestedArray, schema, struct, type Type, u32 } from '../../../codec/internal';
import type { Decoder } from '../../../core';
import type { SettingsOfKind } from '../../kinds';
import { kindName, omit } from '../message';
import { action, type TcAction, type TcActionInput, type TcActionKinds } from './actions';
import { ActionHolders, type Indexed } from './common';
import { TCA_ACT, TCA_ROOT } from './constants';

/** An action as the kernel holds it, apart from any filter. Its `kind` and `index` together tell it from every other. */
export type TcSharedAction = TcAction & {
  /** Its number among the actions of its kind. */
  index: number;
  /** How many filters use it. For a kind with no table it is not known. */
  bindings?: number;
  /** Whether it was added by itself, and so outlives its filters. For a kind with no table it is not known. */
  standalone?: boolean;
};

/** An action to add or replace by itself. */
export type TcSharedActionInput = TcActionInput & {
  /** Its number among the actions of its kind. By default `add` takes the lowest that is free. */
  index?: number;
  /** It is not written. */
  bindings?: number;
  /** It is not written. */
  standalone?: boolean;
};

/** An action of the kind `K` to add or replace by itself. */
export type TcSharedActionInputOf<K extends string> = Omit<TcSharedActionInput, 'kind' | 'options'> & {
  /** Its kind, such as `'police'`. */
  kind: K;
  /** The settings of its kind. */
  options?: SettingsOfKind<TcActionKinds, K>;
};

const sharedAction: Type<TcSharedAction, TcActionInput> = {
  ...action,
  read(source, offset, length) {
    const holders = new ActionHolders();
    source.scopes.push(holders);
    try {
      const listed = action.read(source, offset, length);
      const { references, bindings } = holders;
      if (references === undefined || bindings === undefined) return listed as TcSharedAction;
      // Without `shared`, its options keep their index wherever they are written.
      const options = omit(listed.options ?? {}, ['shared']) as Indexed;
      return {
        ...listed,
        index: options.index,
        options,
        bindings,
        standalone: references > bindings,
      } as TcSharedAction;
    } finally {
      source.scopes.pop();
    }
  },
};

const header = struct({ family: hidden(u32) });

export const actionMessage = schema(
  { actions: attr(TCA_ROOT.TAB, nestedArray(sharedAction)) },
  { header, unknown: 'drop' },
);

export const listedActions: Decoder<TcSharedAction[]> = { read: (...where) => actionMessage.read(...where).actions };

const reference = schema({ kind: attr(TCA_ACT.KIND, kindName), index: attr(TCA_ACT.INDEX, u32) }, { unknown: 'drop' });

/** A message that only names actions. */
export const referenceMessage = schema(
  { actions: attr(TCA_ROOT.TAB, nestedArray(reference)), flags: attr(TCA_ROOT.FLAGS, bitfield32) },
  { header, unknown: 'drop' },
);
