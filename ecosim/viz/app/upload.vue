<template>
  <label class="upload plain">
    {{ label }}
    <input type="file" accept=".toml" @change="read" />
  </label>
</template>

<script>
module.exports = {
  methods: {
    read(event) {
      const file = event.target.files[0];
      if (!file) return;
      const reader = new FileReader();
      reader.onload = () => {
        this.chosen({ name: file.name, content: reader.result.split("base64,")[1] || "" });
        event.target.value = ""; // so that the same file can be chosen again once it is mended
      };
      // One byte over the limit is enough for the server to refuse the file.
      reader.readAsDataURL(file.slice(0, this.most_bytes + 1));
    },
  },
};
</script>
