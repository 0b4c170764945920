// What the layers above use of this folder, beyond its public names.
export { badRecording, entryOf, startsRecording } from './capture/entries';
export { type Capture, COOKED_SIZE, readCapture } from './capture/pcap';
