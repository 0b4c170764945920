export type { Addresses, AddressFilter } from './addr/addresses';
export type { Address, AddressInput } from './addr/schema';
export type { RtnetlinkEvent, RtnetlinkTopic } from './events';
export type { LinkFilter, LinkKey, Links } from './link/links';
export type { Link, LinkFields, LinkInput } from './link/schema';
export type { RouteNexthop } from './route/nexthops';
export type { RouteFilter, Routes } from './route/routes';
export type { Route, RouteInput } from './route/schema';
export { Rtnetlink } from './rtnetlink';
