import { type Link, NetlinkError, Rtnetlink } from 'nlkit';
import { attr, decode, schema, u32 } from 'nlkit/codec';
import { scriptedTransport } from 'nlkit/testing';

export async function use(): Promise<unknown[]> {
  await using ip = new Rtnetlink({ transport: scriptedTransport([]) });
  const links: Link[] = await ip.link.list();
  // @ts-expect-error A misspelt key does not compile.
  await ip.route.add({ dst: 'default', gatway: '192.0.2.1' });
  const mtu: number | undefined = decode(schema({ mtu: attr(4, u32) }), Buffer.alloc(0)).mtu;
  return [links, mtu, NetlinkError];
}
