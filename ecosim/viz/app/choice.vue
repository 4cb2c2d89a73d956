<template>
  <label class="choice">
    <span v-if="value">{{ label }}</span>
    <select :aria-label="label" :value="value" @change="send">
      <option v-if="!value" value="" disabled>{{ label }}…</option>
      <option v-for="option in options" :key="option" :value="option">{{ option }}</option>
    </select>
  </label>
</template>

<script>
module.exports = {
  methods: {
    send(event) {
      this.picked(event.target.value);
      event.target.value = this.value; // until the server accepts the pick
    },
  },
};
</script>
