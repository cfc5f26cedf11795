<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="bayer01"/>
  <Parameter name="Plan" type="string" value="one block"/>
  <Parameter name="Most Iterations" type="int" value="2"/>
  <Parameter name="Most Abandoned Iterations" type="int" value="60"/>
</ParameterList>
