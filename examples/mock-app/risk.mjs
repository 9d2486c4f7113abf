// The strategies 1ct and 2ct, for an owner who has had no negative test.
// A link is { day, dose, encounters, heard }, where heard[board] is its latest payload.

const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);
const chanceOf = (hazard) => -Math.expm1(-hazard);

export class Risk {
  constructor(model, ageGroup, today, links) {
    Object.assign(this, { model, ageGroup, today, links });
  }

  score() {
    const recent = this.links.filter((link) => link.day >= this.today - this.model.gamma);
    const exposed = recent.filter((link) => link.heard.relay);
    let escape = Math.exp(-this.#fromCases(recent));
    for (const tag of new Set(exposed.map((link) => link.heard.relay.tag))) {
      escape *= 1 - this.#through(exposed.filter((link) => link.heard.relay.tag === tag));
    }
    return 1 - escape;
  }

  // What to tell the links of this day on the board `relay`.
  exposure(linkDay) {
    return Array.from({ length: this.model.zeta }, (_, back) => {
      const day = linkDay - 1 - back;
      if (day < this.today - this.model.zeta) return 0;
      return chanceOf(this.#fromCases(this.links.filter((link) => link.day === day)));
    });
  }

  // What a case tells the links of this day.
  infectiousness(linkDay, { infected, detected, severity }) {
    const since = linkDay - infected;
    const infectious = since > 0 && since < this.model.infectious_days;
    const strength = infectious ? this.model.infectiousness[severity] * this.model.curve[since] : 0;
    return strength > 0 ? [strength, detected - linkDay] : [0, 0];
  }

  #hazard(link, strength) {
    if (!strength) return 0;
    if (this.model.constant_probability) return -Math.log1p(-this.model.constant_probability) * link.encounters;
    return (this.model.rate[this.ageGroup] * strength * link.dose) / 900;
  }

  #fromCases(links) {
    return sum(links.map((link) => this.#hazard(link, link.heard.cases?.values[0])));
  }

  #through(group) {
    const { zeta, infectiousness, curve } = this.model;
    const latest = group.reduce((one, other) => (other.day > one.day ? other : one));
    let [healthy, chance] = [1, 0];
    for (let day = this.today - zeta; day < latest.day; day++) {
      const infected = latest.heard.relay.values[latest.day - 1 - day];
      const later = group.filter((link) => link.day > day);
      const hazard = sum(later.map((link) => this.#hazard(link, infectiousness[0] * curve[link.day - day])));
      chance += healthy * infected * chanceOf(hazard);
      healthy *= 1 - infected;
    }
    return chance;
  }
}
