// The kinds that are only made here, and are set up through another netlink family or not at all.
// linux/batman_adv.h: IFLA_BATADV_*.
import { attr, schema, string } from '../../../codec/internal';
import { WRITE_ONLY } from '../fields';
import { IFLA_BATADV } from './constants';
import { replaceableKind } from './kind';

const none = schema({});

/** A team's mode and options belong to the generic netlink family `team`. */
export const team = replaceableKind(none, { takesPorts: true });

export const vsockmon = replaceableKind(none);

export const batadv = replaceableKind(
  schema({
    /** The routing algorithm, `'BATMAN_IV'` or `'BATMAN_V'`. By default the module's. The kernel does not list it. */
    algorithm: attr(IFLA_BATADV.ALGO_NAME, string, WRITE_ONLY),
  }),
  { module: 'batman_adv', takesPorts: true, fixed: ['algorithm'] },
);
