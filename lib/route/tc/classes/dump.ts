import { type Device, type Operation, requestOf } from '../../../core';
import { RTM } from '../../constants';
import { type TcClass, trafficClass } from '../schema';

/** The fields that classes can be filtered by. A qdisc's handle as `parent` selects all of its classes. */
export interface TcClassFilter {
  dev?: Device;
  parent?: string;
  handle?: string;
  kind?: string;
  leaf?: string;
}

export const classDump: Operation<TcClassFilter, TcClass> = {
  name: 'tc.class.list',
  type: RTM.GETTCLASS,
  // The kernel selects by the qdisc of the parent, and would take 'root' for the ingress qdisc.
  request: requestOf(trafficClass, (out, { dev, parent }) =>
    trafficClass.write(out, { dev, parent: parent === 'root' ? undefined : parent }),
  ),
  reply: trafficClass,
  emptyOn: ['ENODEV'],
};
