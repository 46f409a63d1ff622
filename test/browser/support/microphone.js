/** Makes the page's later captures hum: Chromium's fake microphone only beeps, which is not speech. */
export function useSteadyTone(page) {
  return page.evaluate(() => {
    const { mediaDevices } = navigator;
    const capture = mediaDevices.getUserMedia.bind(mediaDevices);
    mediaDevices.getUserMedia = async (constraints) => {
      const media = await capture(constraints);
      const context = new AudioContext();
      const [tone, output] = [context.createOscillator(), context.createMediaStreamDestination()];
      tone.connect(output);
      tone.start();
      for (const track of media.getAudioTracks()) track.stop();
      return new MediaStream([...output.stream.getTracks(), ...media.getVideoTracks()]);
    };
  });
}
