export { type DeviceEvent, type DeviceEventFilter, Uevent } from './uevent';
