const button = document.getElementById("flip");

function flip() {
  const after = document.body.classList.toggle("after");
  button.setAttribute("aria-pressed", after);
  button.querySelector("b").textContent = after ? "after" : "before";
}

for (const target of [button, ...document.querySelectorAll(".flip")]) {
  target.addEventListener("click", flip);
}
document.addEventListener("keydown", (event) => {
  if (event.key.toLowerCase() === "f" && !(event.ctrlKey || event.metaKey || event.altKey)) flip();
});
