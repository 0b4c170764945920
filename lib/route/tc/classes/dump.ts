import { type Device, type Operation, requestOf } from '../../../core';
import { RTM } from '../../constants';
import { type TcClass, trafficClass } from '../schema';

/** The fields that classes can be filtered by. A qdisc's handle as `parent` selects all of its classes. */
export interface TcClassFilter {
  /** Only the classes of this device. */
  dev?: Device;
  /** Only the classes with this parent. */
  parent?: string;
  /** Only the class with this classid. */
  handle?: string;
  /** Only the classes of this kind of qdisc. */
  kind?: string;
  /** Only the class that has this qdisc below it. */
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
