<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="memplus"/>
  <Parameter name="Most Iterations" type="int" value="130"/>
</ParameterList>
