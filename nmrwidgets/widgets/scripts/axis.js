// The range that a horizontal scale shows, as [low, high], and how zooming and panning change it.

class Axis {
  // `limits` gives the whole range and the least width, and `show` takes each new view.
  constructor(scale, limits, show) {
    Object.assign(this, { scale, limits, show });
  }

  get ends() {
    return [this.scale.get("min"), this.scale.get("max")]; // left and right
  }

  get view() {
    return this.ends.sort((a, b) => a - b);
  }

  get middle() {
    return this.at(0.5);
  }

  at(share) {
    const [left, right] = this.ends;
    return left + (right - left) * clamp(share, 0, 1);
  }

  shareOf(value) {
    const [left, right] = this.ends;
    return (value - left) / (right - left);
  }

  moveTo(low, width) {
    const { whole, least } = this.limits();
    width = Math.max(width, least);
    low = clamp(low, whole[0], whole[1] - width);
    this.show(width >= whole[1] - whole[0] ? whole : [low, low + width]);
  }

  // `value` stays where it is on screen.
  zoom(value, factor) {
    const [low, high] = this.view;
    const width = Math.max((high - low) * factor, this.limits().least);
    this.moveTo(value - ((value - low) * width) / (high - low), width);
  }

  // Pulls what lay between these ends to the right, by a share of the figure.
  pan(share, [left, right] = this.ends) {
    this.moveTo(Math.min(left, right) - share * (right - left), Math.abs(right - left));
  }

  centre(value) {
    const [low, high] = this.view;
    this.moveTo(value - (high - low) / 2, high - low);
  }
}
