// A piano made of arithmetic, for a daemon that has no SoundFont.

const RATE = 24000;
const KEYS_A_TONE = 3; // neighbouring keys share one tone, played faster or slower
const DAMPING_SECONDS = 0.07; // time constant
const tones = new Map();

const hertz = (pitch) => 440 * 2 ** ((pitch - 69) / 12);

/** Stiff strings: partials a little sharp, the high ones dying first, each with a quick and a lingering part. */
function tone(pitch) {
  if (tones.has(pitch)) return tones.get(pitch);
  const ringSeconds = Math.min(2.4 * 2 ** ((60 - pitch) / 20), 4);
  const buffer = new AudioBuffer({ sampleRate: RATE, length: Math.round(RATE * Math.min(0.6 + 3 * ringSeconds, 8)) });
  const samples = buffer.getChannelData(0);
  const stiffness = 0.0003 * 2 ** (Math.max(pitch - 60, -12) / 9);
  const rollOff = Math.max(1 + (pitch - 40) / 45, 0.8);
  let power = 0;
  for (let partial = 1; partial <= 18; partial++) {
    const frequency = hertz(pitch) * partial * Math.sqrt(1 + stiffness * (partial ** 2 - 1));
    if (frequency > 0.42 * RATE) break;
    const strength = Math.abs(Math.sin((Math.PI * partial) / 8.3)) / partial ** (rollOff + 0.5); // struck an eighth along
    const seconds = ringSeconds / (1 + 0.12 * (partial - 1) + (frequency / 3500) ** 2);
    addPartial(samples, frequency, 0.65 * strength, seconds / 5);
    addPartial(samples, frequency * 1.0005, 0.35 * strength, seconds);
    power += strength ** 2;
  }
  const [level, attack, fade] = [0.5 / Math.sqrt(power), 0.003 * RATE, 0.5 * RATE];
  for (let at = 0; at < samples.length; at++)
    samples[at] *= level * Math.min(at / attack, 1, (samples.length - at) / fade);
  tones.set(pitch, buffer);
  return buffer;
}

/** A dying sine, by its recurrence: two multiplications a sample. */
function addPartial(samples, frequency, strength, seconds) {
  const [turn, decay] = [(2 * Math.PI * frequency) / RATE, Math.exp(-1 / (seconds * RATE))];
  const [a, b] = [2 * decay * Math.cos(turn), decay * decay];
  const end = Math.min(samples.length, 8 * seconds * RATE);
  let [before, now] = [0, strength * Math.sin(turn)];
  for (let at = 1; at < end; at++) {
    samples[at] += now;
    const next = a * now - b * before;
    before = now;
    now = next;
  }
}

const sharedPitch = (pitch) => KEYS_A_TONE * Math.round(pitch / KEYS_A_TONE);

/** Makes tones ahead of their notes. */
export function prepare(pitches) {
  for (const pitch of pitches) tone(sharedPitch(pitch));
}

/** Sounds one note into `output`, from `start` until the damper falls at `end`, on the context's clock. */
export function strike(output, pitch, velocity, start, end) {
  const { context } = output;
  const force = velocity / 127;
  const playbackRate = 2 ** ((pitch - sharedPitch(pitch)) / 12);
  const string = new AudioBufferSourceNode(context, { buffer: tone(sharedPitch(pitch)), playbackRate });
  const felt = new BiquadFilterNode(context, {
    frequency: Math.min(1.5 * hertz(pitch) + 400 + 8000 * force ** 2.5, 11000),
    Q: -3,
  });
  const damper = new GainNode(context, { gain: 0.5 * force ** 1.6 });
  const place = new StereoPannerNode(context, { pan: (pitch - 64) / 110 });
  damper.gain.setTargetAtTime(0, end, DAMPING_SECONDS);
  string.connect(felt).connect(damper).connect(place).connect(output);
  string.onended = () => place.disconnect();
  string.start(start);
  string.stop(end + 8 * DAMPING_SECONDS);
}

/** A small room and a limiter before the loudspeaker. Returns the node to play into. */
export function room(context) {
  const buffer = new AudioBuffer({ sampleRate: context.sampleRate, length: context.sampleRate, numberOfChannels: 2 });
  for (const samples of [buffer.getChannelData(0), buffer.getChannelData(1)]) {
    for (let at = 0, noise = 0; at < samples.length; at++) {
      noise += 0.3 * (2 * Math.random() - 1 - noise);
      samples[at] = noise * Math.exp((-6 * at) / samples.length);
    }
  }
  const input = new GainNode(context);
  const limiter = new DynamicsCompressorNode(context, { threshold: -9, knee: 6, ratio: 20, attack: 0.001 });
  input
    .connect(limiter)
    .connect(new GainNode(context, { gain: 0.8 }))
    .connect(context.destination);
  input
    .connect(new ConvolverNode(context, { buffer }))
    .connect(new GainNode(context, { gain: 0.35 }))
    .connect(limiter);
  return input;
}
