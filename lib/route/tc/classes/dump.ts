import { type Device, type Operation, requestOf } from '../../../core';
import { RTM } from '../../constants';
import { qdiscOf } from '../handles';
import { qdiscKinds } from '../qdiscs/kinds';
import { type Qdisc, type TcClass, trafficClass } from '../schema';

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

/** The qdiscs of one device at which the kernel would end the dump, and leave out all that follow. */
function obstaclesAmong(qdiscs: readonly Qdisc[]): Set<Qdisc> {
  const parents = new Set(qdiscs.map(({ parent }) => (parent === 'root' ? parent : qdiscOf(parent))));
  return new Set(
    qdiscs.filter(({ kind, handle }) => {
      const ends = qdiscKinds.get(kind)?.endsClassDump;
      return ends === 'always' || (ends === 'childless' && !parents.has(handle));
    }),
  );
}

/** The dumps that give the classes of these qdiscs: one for each device, or where that falls short, for each qdisc. */
export function dumpsFor(qdiscs: readonly Qdisc[], fields: TcClassFilter, mayAddDumps: boolean): TcClassFilter[] {
  const byDevice = new Map<number, Qdisc[]>();
  for (const one of qdiscs) if (!byDevice.get(one.dev)?.push(one)) byDevice.set(one.dev, [one]);
  const namesQdisc = fields.parent !== undefined && fields.parent !== 'root';
  return [...byDevice].flatMap(([dev, all]) => {
    const classful = all.filter(({ kind }) => !qdiscKinds.get(kind)?.classless);
    if (classful.length === 0) return [];
    const obstacles = obstaclesAmong(all);
    if (obstacles.size === 0 || namesQdisc || !mayAddDumps) return [{ ...fields, dev }];
    const others = classful.filter((one) => !obstacles.has(one) && one.handle !== '0:');
    return others.map(({ handle }) => ({ ...fields, dev, parent: handle }));
  });
}
