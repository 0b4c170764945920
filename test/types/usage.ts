// Compiled by usage.test.js, never run. Each expected error must occur, or the compiler reports its comment.
import type {
  Client,
  Conntrack,
  Link,
  Nftables,
  Qdisc,
  Rtnetlink,
  SockDiag,
  TbfOptions,
  TbfOptionsInput,
  VxlanData,
  WireGuard,
  WireGuardPeers,
} from 'nlkit';
import { attr, type Input, type Output, schema, string, u32 } from 'nlkit/codec';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `typeOf(value).is<T>(true)` compiles only if the value's type is exactly `T`, and so not if it is `any`. */
declare function typeOf<Actual>(value: Actual): { is<Expected>(verdict: Same<Actual, Expected>): void };

export async function narrowing(ip: Rtnetlink, kind: string): Promise<void> {
  const [vxlan] = await ip.link.list({ kind: 'vxlan' });
  const data: VxlanData | undefined = vxlan.data;
  typeOf(data?.learning).is<boolean | undefined>(true);
  for await (const link of ip.link.stream({ kind: 'vxlan' })) typeOf(link.data?.id).is<number | undefined>(true);
  typeOf(await ip.link.list({ kind })).is<Link[]>(true);
  typeOf(await ip.link.list({ kind: 'future' })).is<Link[]>(true);
  typeOf(await ip.tc.qdisc.list({ dev: 'a0' })).is<Qdisc[]>(true);

  const [tbf] = await ip.tc.qdisc.list({ kind: 'tbf' });
  typeOf(tbf.options!).is<TbfOptions>(true);
  typeOf(tbf.options!.rate).is<number>(true);
  const withUnits: TbfOptionsInput = { rate: '1mbit', burst: '32kb', latency: '50ms' };
  await ip.tc.qdisc.replace({ ...tbf, options: withUnits });
  await ip.tc.qdisc.replace(tbf);
  await ip.tc.qdisc.add({ dev: 'a0', parent: 'root', kind: 'future', options: { unknown: '' } });
}

export async function listings(fw: Nftables): Promise<void> {
  const [rule] = await fw.rule.list((one) => one.comment === 'a');
  typeOf(rule.handle).is<number>(true);
  for (const statement of rule.expr) {
    if ('counter' in statement && typeof statement.counter === 'object') {
      const packets: number | undefined = statement.counter.packets;
      console.log(packets);
    }
  }
  await fw.rule.replace(rule);

  const set = { family: 'inet', table: 't', name: 's' } as const;
  const elements = await fw.element.list(set, { uniform: true });
  typeOf(elements[0].expires).is<number | undefined>(true);
  await fw.element.add(set, [...elements, { val: 1, timeout: '10m' }, { elem: { val: 2, timeout: '1h' } }]);
  await fw.set.add({ ...set, type: 'mark', timeout: '10m' });
}

export async function spellings(ip: Rtnetlink, ct: Conntrack, diag: SockDiag): Promise<void> {
  await ct.list({ tcp: { state: 'time-wait' } });
  await diag.list({ state: 'time_wait', localPort: { start: 1, end: 2 } });
  await ip.rule.add({ dport: { min: 1, max: 2 } });
  // @ts-expect-error no such state
  await diag.list({ state: 'time_waits' });
}

export function names(wg: WireGuard): [Client, WireGuardPeers] {
  return [wg, wg.peer];
}

export const own = schema({ id: attr(1, u32, { required: true }), name: attr(2, string) });

export function ownTable(read: Output<typeof own>, written: Input<typeof own>): void {
  typeOf(read.id).is<number>(true);
  typeOf(written.name).is<string | undefined>(true);
}
