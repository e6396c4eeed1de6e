const player = document.getElementById("growth");
if (player) {
  const frames = player.querySelectorAll("img");
  const slider = player.querySelector("input");
  const button = player.querySelector("button");
  let timer = null;
  const show = (index) => {
    slider.value = index;
    frames.forEach((frame, number) => (frame.hidden = number !== index));
  };
  const pause = () => {
    clearTimeout(timer);
    timer = null;
    button.textContent = "Play";
  };
  const play = () => {
    const next = (slider.valueAsNumber + 1) % frames.length;
    show(next);
    timer = setTimeout(play, next === frames.length - 1 ? 1500 : 200);
    button.textContent = "Pause";
  };
  button.addEventListener("click", () => (timer ? pause() : play()));
  slider.addEventListener("input", () => (pause(), show(slider.valueAsNumber)));
  addEventListener("beforeprint", () => (pause(), show(frames.length - 1)));
  player.querySelector(".controls").hidden = false;
  if (!matchMedia("(prefers-reduced-motion: reduce)").matches) play();
}
