// All that the rest of rtnetlink knows of traffic control, whose many tables load only when they are first used.
import { RTM, RTNLGRP } from '../constants';
import type { EventTable } from '../verbs';
import type { TcSharedAction } from './actions/message';
import type { TcChain } from './filters/chains';
import type { TcFilter } from './filters/schema';
import type { Qdisc, TcClass } from './schema';
import type * as Tc from './tc';

let loaded: typeof Tc | undefined;

export function loadTc(): typeof Tc {
  loaded ??= require('./tc') as typeof Tc;
  return loaded;
}

function events<T>(newType: number, delType: number, table: () => EventTable<T>['read']): EventTable<T> {
  return { groups: [RTNLGRP.TC], newType, delType, read: { read: (...where) => table().read(...where) } };
}

export const qdiscEvents = events<Qdisc>(RTM.NEWQDISC, RTM.DELQDISC, () => loadTc().qdisc);
export const classEvents = events<TcClass>(RTM.NEWTCLASS, RTM.DELTCLASS, () => loadTc().trafficClass);
/** A `handle` of 0 stands for every filter of the priority. */
export const filterEvents = events<TcFilter>(RTM.NEWTFILTER, RTM.DELTFILTER, () => loadTc().filter);
export const chainEvents = events<TcChain>(RTM.NEWCHAIN, RTM.DELCHAIN, () => loadTc().chainMessage);
/** One message can add or delete several actions. */
export const actionEvents = events<TcSharedAction[]>(RTM.NEWACTION, RTM.DELACTION, () => loadTc().listedActions);
