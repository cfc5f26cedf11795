<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="bayer01"/>
  <Parameter name="Most Iterations" type="int" value="130"/>
</ParameterList>
