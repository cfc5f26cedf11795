<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="epb3"/>
  <Parameter name="Plan" type="string" value="one block"/>
  <Parameter name="Most Iterations" type="int" value="2"/>
  <Parameter name="Most Abandoned Iterations" type="int" value="80"/>
</ParameterList>
