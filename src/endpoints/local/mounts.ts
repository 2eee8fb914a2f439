import { readFileSync } from 'node:fs';

const FRESH_MS = 5000;

let mountPoints: string[] = [];
let readAt = Number.NEGATIVE_INFINITY;

/** The mount that a path lies on, by its text alone: asking a mount that hangs would hang too. */
export function mountOf(path: string): string {
  if (performance.now() - readAt > FRESH_MS) {
    mountPoints = readMountPoints();
    readAt = performance.now();
  }
  return mountPoints.find((point) => path.startsWith(point)) ?? /^[\\/]*[^\\/]*/.exec(path)?.[0] ?? '';
}

function readMountPoints(): string[] {
  try {
    return readFileSync('/proc/self/mounts', 'utf8')
      .split('\n')
      .flatMap((line) => line.split(' ')[1] ?? [])
      .map((point) => point.replace(/\\(\d{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8))))
      .map((point) => (point === '/' ? point : `${point}/`))
      .sort((a, b) => b.length - a.length);
  } catch {
    return [];
  }
}
