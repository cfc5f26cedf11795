<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="wang4"/>
  <Parameter name="Plan" type="string" value="one block"/>
  <Parameter name="Most Iterations" type="int" value="3"/>
  <Parameter name="Most Abandoned Iterations" type="int" value="130"/>
</ParameterList>
