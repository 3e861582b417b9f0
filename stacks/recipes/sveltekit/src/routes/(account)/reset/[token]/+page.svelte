<p>ok</p>
