<template>
  <div class="slider" :data-path="path">
    <div class="slider-head">
      <label :title="path">{{ title }} <span class="unit" v-if="unit">({{ unit }})</span></label>
      <input type="text" inputmode="decimal" :aria-label="title" v-model="text" @change="send(text)" />
    </div>
    <input
      type="range"
      :aria-label="title + ' slider'"
      min="0"
      :max="Math.round((high - low) / step)"
      :value="Math.round((Number(text) - low) / step)"
      @input="text = show(low + step * $event.target.value)"
      @change="send(text)"
    />
  </div>
</template>

<script>
module.exports = {
  data() {
    return { text: "" };
  },
  created() {
    this.text = this.show(this.value);
  },
  watch: {
    value(value) {
      this.text = this.show(value);
    },
    // After a refusal, show the value that still holds.
    refusals() {
      this.text = this.show(this.value);
    },
  },
  methods: {
    show(value) {
      const plain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e9);
      return plain ? String(Number(value.toPrecision(7))) : Number(value.toPrecision(4)).toExponential();
    },
    send(text) {
      this.entered(text);
    },
  },
};
</script>
