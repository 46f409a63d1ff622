/** The operator's limits on each published video, in kbit/s. 0 is none. */
export interface VideoLimits {
  defaultVideoBW: number;
  maxVideoBW: number;
}

/** The cap in force for a publisher that asked for this one, or for none in particular. */
export function videoCap(limits: VideoLimits, asked = limits.defaultVideoBW): number {
  const caps = [asked, limits.maxVideoBW].filter((cap) => cap > 0);
  return caps.length > 0 ? Math.min(...caps) : 0;
}
